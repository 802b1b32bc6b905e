import { defineConfig } from 'vitest/config';

const TESTS = ['test/**/*.test.ts', 'examples/**/*.test.ts'];
/** They pretend to be on another host, which modules may remember. */
const PRETENDING = ['test/oracle/hosts.test.ts', 'test/oracle/boot.test.ts'];

const common = {
  maxWorkers: '100%',
  // The tests start Node thousands of times, and reading extra certificates doubles each start. None uses TLS.
  env: { NODE_EXTRA_CA_CERTS: '' },
  // Many tests start compilers and emulators; none of them measures time.
  testTimeout: 300_000,
  hookTimeout: 180_000,
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/bundle-adapter.ts',
    projects: [
      // A worker loads and optimizes the emulator once, not for each file.
      { test: { ...common, name: 'shared', include: TESTS, exclude: PRETENDING, isolate: false } },
      { test: { ...common, name: 'isolated', include: PRETENDING } },
      { test: { ...common, name: 'bench', include: ['bench/*.test.ts'] } },
    ],
  },
});
