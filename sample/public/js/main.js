import { api } from './api.js';
import { addIcons, onFiles, reportingTo } from './dom.js';
import { PostSection } from './post-section.js';
import { highlightSameBlob, showSharing } from './sharing.js';
import { chosenUploader } from './uploaders.js';

const byId = (id) => document.getElementById(id);
let sections = [];

function refresh() {
  sections = sections.filter(({ root }) => root.isConnected);
  byId('empty').hidden = sections.length > 0;
  showSharing(sections.map(({ post }) => post));
}

function addSection(post, place) {
  const section = new PostSection(post, refresh);
  sections.push(section);
  byId('posts')[place](section.root);
  return section;
}

async function createPost(files) {
  const post = await api('POST', '/posts', { title: byId('new-title').value.trim() || 'Untitled' });
  byId('new-title').value = '';
  addSection(post, 'prepend').upload(files);
  refresh();
}

function showModeHint() {
  byId('mode-hint').textContent = chosenUploader().hint;
}

addIcons(document);
showModeHint();
byId('modes').addEventListener('change', showModeHint);
for (const event of ['pointerover', 'focusin']) document.body.addEventListener(event, highlightSameBlob);
addEventListener('beforeunload', (event) => {
  if (document.querySelector('.upload:not(.failed)')) event.preventDefault();
});

const loaded = reportingTo(byId('page-error'), async () => {
  for (const post of await api('GET', '/posts')) addSection(post, 'append');
  refresh();
});

// Files that are dropped outside a post create a new post.
onFiles(byId('new-files'), document.documentElement, async (files) => {
  await loaded;
  await reportingTo(byId('page-error'), () => createPost(files));
});
