import type { Page } from '../tools/playwright.js';

interface ChosenFile {
  name: string;
  mimeType: string;
  buffer: Buffer;
}

/** What a visitor can do on the sample's page. */
export function galleryOf(page: Page) {
  const post = page.locator('.post').first();
  const card = (name: string) => post.locator('.file', { has: page.getByText(name, { exact: true }) });
  return {
    post,
    card,
    chooseMode: (mode: string) => page.locator('#modes').getByText(mode, { exact: true }).click(),
    choose: (files: ChosenFile[]) => page.locator('#new-files').setInputFiles(files),
    /** Adds files to the newest post one by one, so that their order is known. */
    async add(...files: ChosenFile[]) {
      for (const file of files) {
        await post.getByLabel('Add files').setInputFiles(file);
        await card(file.name).waitFor();
      }
    },
    /** Waits until the newest post shows exactly these files. */
    async shows(...names: string[]) {
      for (const [index, name] of names.entries()) {
        await post.locator('.file').nth(index).getByText(name, { exact: true }).waitFor();
      }
      await post.locator('.file').nth(names.length).waitFor({ state: 'detached' });
    },
  };
}
