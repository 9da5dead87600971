import { resolve } from "node:path";

export default {
  cacheComponents: true,
  partialPrefetching: true,
  // Where the shared node_modules is.
  turbopack: { root: resolve("../..") },
  agentRules: false,
  // No test looks at these, or at the source maps below, and they cost much time.
  devIndicators: false,
  enablePrerenderSourceMaps: false,
  experimental: {
    cpus: 1,
    mcpServer: false,
    preloadEntriesOnStart: false,
    serverSourceMaps: false,
    turbopackSourceMaps: false,
    turbopackInputSourceMaps: false,
    agentUpgrade: false,
    turbopackFileSystemCacheForBuild: false,
    turbopackFileSystemCacheForDev: false,
  },
};
