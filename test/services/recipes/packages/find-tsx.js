// MikroORM imports tsx from its own folder. In an app they are installed side by side, but here MikroORM is the root's.
import { registerHooks } from 'node:module';

registerHooks({
  resolve: (specifier, context, next) =>
    next(specifier, specifier.startsWith('tsx/') ? { ...context, parentURL: import.meta.url } : context),
});
