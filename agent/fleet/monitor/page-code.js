import { pageBeside } from '../bundle-page.js';

export const pageCode = pageBeside(import.meta.url);
