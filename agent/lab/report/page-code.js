import { pageBeside } from '../../fleet/bundle-page.js';

export const pageCode = pageBeside(import.meta.url);
