import { isWithin, sourceOf } from './imports.js';

const PATHS = { type: 'array', items: { type: 'string' } };

/** A file may import the folders and modules in `allow`, except for those in `deny`. */
export const layers = {
  meta: {
    type: 'problem',
    schema: [
      { type: 'object', properties: { allow: PATHS, deny: PATHS }, additionalProperties: false },
    ],
  },
  create: (context) => ({
    Program() {
      const [{ allow, deny = [] }] = context.options;
      const { imports, report } = sourceOf(context);
      for (const imported of imports) {
        const covers = (path) => isWithin(imported.target, path);
        if (allow.some(covers) && !deny.some(covers)) continue;
        report(
          imported,
          `This file may not import ${imported.target}; see firmware-docs/internals/architecture.md.`,
        );
      }
    },
  }),
};
