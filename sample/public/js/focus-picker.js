import { element, reportingTo } from './dom.js';

const STEP = 0.05;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const clamp = (share) => Number(Math.min(Math.max(share, 0), 1).toFixed(3));
const percent = (share) => `${Math.round(share * 100)}%`;

/** Wraps a picture, so that a click or the arrow keys move its focal point. `panel` shows the resulting square. */
export function focusPicker(picture, panel, file, save) {
  const marker = element('span', { className: 'focus-marker' });
  // With this role, screen readers pass the arrow keys on to the page.
  const picker = element('div', {
    className: 'focus-picker',
    tabIndex: 0,
    role: 'application',
    ariaLabel: 'Focal point',
  });
  picker.setAttribute('aria-describedby', 'focus-hint');
  picker.append(picture, marker);
  const [preview, error, status] = ['img', '.error', '[role=status]'].map((part) =>
    panel.querySelector(part),
  );
  let point;

  function moveTo(x, y) {
    point = { x: clamp(x), y: clamp(y) };
    Object.assign(marker.style, { left: `${point.x * 100}%`, top: `${point.y * 100}%` });
    status.textContent = `${percent(point.x)} from the left, ${percent(point.y)} from the top`;
  }

  function savePoint() {
    reportingTo(error, async () => {
      const { variants } = await save(point);
      // The viewer may show another file by now.
      if (picker.isConnected) preview.src = variants.square;
    });
  }

  picture.addEventListener('click', ({ clientX, clientY }) => {
    const { left, top, width, height } = picture.getBoundingClientRect();
    moveTo((clientX - left) / width, (clientY - top) / height);
    savePoint();
  });
  picker.addEventListener('keydown', (event) => {
    if (!DIRECTIONS[event.key]) return;
    event.preventDefault();
    const [right, down] = DIRECTIONS[event.key];
    moveTo(point.x + right * STEP, point.y + down * STEP);
  });
  // A key that is held down saves only once.
  picker.addEventListener('keyup', ({ key }) => DIRECTIONS[key] && savePoint());

  const { x, y } = file.custom.focus ?? {};
  moveTo(...([x, y].every(Number.isFinite) ? [x, y] : [0.5, 0.5]));
  preview.src = file.variants.square;
  error.textContent = '';
  return picker;
}
