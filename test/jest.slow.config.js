import quick from './jest.config.js';

export default { ...quick, testMatch: ['**/*.slow.spec.ts'], testPathIgnorePatterns: ['/node_modules/'] };
