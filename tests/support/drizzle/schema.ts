import { relations, sql } from "drizzle-orm";
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

export const users = sqliteTable("users", {
  id: integer().primaryKey({ autoIncrement: true }),
  name: text().notNull(),
});

export const posts = sqliteTable("posts", {
  id: integer().primaryKey(),
  author: integer().notNull().references(() => users.id, { onDelete: "cascade" }),
  name: text().notNull(),
  draft: integer({ mode: "boolean" }).notNull().default(false),
  at: text().default(sql`(CURRENT_TIMESTAMP)`),
});

export const ofUsers = relations(users, ({ many }) => ({ posts: many(posts) }));

export const ofPosts = relations(posts, ({ one }) => ({
  user: one(users, { fields: [posts.author], references: [users.id] }),
}));
