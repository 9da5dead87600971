import { fileURLToPath } from "node:url";
import { readMigrationFiles } from "drizzle-orm/migrator";

const migrationsFolder = fileURLToPath(new URL("../../fixtures/drizzle", import.meta.url));
const migrations = readMigrationFiles({ migrationsFolder });

export const fromDisk = { migrations, first: migrations.slice(0, 1) };
