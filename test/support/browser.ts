import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];

export function launchChromium() {
  const paths = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  const executablePath = paths.find((path) => existsSync(path));
  if (!executablePath) throw new Error('this needs chromium on the PATH');
  return chromium.launch({ executablePath, args: QUIET.map((feature) => `--disable-${feature}`) });
}

/** Notes whatever a page throws or logs, and each request for something that is not under `url`. */
export function watchForTrouble(page, url, trouble) {
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('console', (message) => trouble.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || trouble.push(request.url()));
}

/** Where the canvases in an element have this colour, or that of this CSS variable, as [x, y] on the page. */
export function inkOf(locator, colour) {
  return locator.evaluate((element, wanted) => {
    const pen = document.createElement('canvas').getContext('2d', { willReadFrequently: true });
    pen.fillStyle = getComputedStyle(element).getPropertyValue(wanted) || wanted;
    pen.fillRect(0, 0, 1, 1);
    const rgb = pen.getImageData(0, 0, 1, 1).data.slice(0, 3);
    return [...element.querySelectorAll('canvas')].flatMap((canvas) => {
      const [{ width, height }, box] = [canvas, canvas.getBoundingClientRect()];
      pen.canvas.width = width;
      pen.canvas.height = height;
      pen.drawImage(canvas, 0, 0);
      const { data } = pen.getImageData(0, 0, width, height);
      const places = [];
      for (let at = 0; at < width * height; at++)
        if (
          data[4 * at + 3] > 100 &&
          rgb.every((level, part) => Math.abs(data[4 * at + part] - level) < 6)
        )
          places.push([box.x + (at % width), box.y + Math.floor(at / width)]);
      return places;
    });
  }, colour);
}
