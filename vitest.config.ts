import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(`./src/${path}`, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^x25am$/, replacement: source('index.ts') },
      { find: /^x25am\/gateway$/, replacement: source('gateway/index.ts') },
      { find: /^x25am\/guardian$/, replacement: source('guardian/index.ts') },
      { find: /^x25am\/node$/, replacement: source('node/index.ts') },
      { find: /^x25am\/testing$/, replacement: source('testing/index.ts') },
    ],
  },
  test: {
    // Generous, since no test measures time: the limit only catches a hang.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    coverage: {
      include: ['src/{codec,lapb,circuits}/**'],
      reporter: ['text'],
      thresholds: Object.fromEntries(['codec', 'lapb', 'circuits'].map((name) => [`src/${name}/**`, { branches: 95 }])),
    },
    projects: [
      { extends: true, test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/{interop,soak}/**'] } },
      { extends: true, test: { name: 'soak', include: ['test/soak/*.test.ts'], testTimeout: 900_000 } },
      {
        extends: true,
        test: { name: 'interop', include: ['test/interop/**/*.test.ts'], exclude: ['test/interop/linux/**'] },
      },
      { extends: true, test: { name: 'linux', include: ['test/interop/linux/**/*.test.ts'] } },
    ],
  },
});
