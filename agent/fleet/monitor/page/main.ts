// The monitor's entry in the browser.
import { html } from '../../page/dom.js';

document.body.append(html('h1', {}, 'Forehop'));
