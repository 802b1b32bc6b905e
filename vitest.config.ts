import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'examples/**/*.test.ts'],
    globalSetup: 'test/support/bundle-adapter.ts',
    maxWorkers: '100%',
    // Many tests start compilers and emulators; none of them measures time.
    testTimeout: 300_000,
    hookTimeout: 180_000,
  },
});
