// The part of the SQL contract that uses Drizzle, on the migrations that drizzle-kit has written.
import assert from "node:assert/strict";
import { eq, TransactionRollbackError } from "drizzle-orm";
import { drizzle } from "../../adapters/sql/drizzle.ts";
import * as schema from "../support/drizzle/schema.ts";
import { gate, hosted } from "../support/sql.ts";

const { users, posts } = schema;

/** Whoever runs the contract gives it the kit's files: read from disk, or bundled as in a Worker. */
export const kit = { migrations: undefined, first: undefined };

const orm = (work) => (db, c) => work(drizzle(db, { schema }), c);
const names = async (db) => (await db.select().from(users)).map(({ name }) => name);

export const drizzleContract = {
  async "Drizzle inserts, joins and makes relational queries, through the kit's migrations"(open) {
    await hosted(open, kit.first, ({ run }) =>
      run(orm(async (db) => {
        const [{ id }] = await db.insert(users).values({ name: "Ada" }).returning();
        await db.insert(posts).values([{ author: id, name: "One" }, {
          author: id,
          name: "Two",
          draft: true,
        }]);
      })));
    await hosted(open, kit.migrations, ({ run }) =>
      run(
        orm(async (db) => {
          const joined = db.select({ user: users.name, post: posts.name, draft: posts.draft }).from(
            users,
          )
            .innerJoin(posts, eq(posts.author, users.id)).orderBy(posts.id);
          assert.deepEqual(await joined, [
            { user: "Ada", post: "One", draft: false },
            { user: "Ada", post: "Two", draft: true },
          ]);
          assert.deepEqual(
            await db.query.users.findMany({
              with: { posts: { columns: { name: true }, limit: 5 } },
            }),
            [
              { id: 1, name: "Ada", posts: [{ name: "One" }, { name: "Two" }] },
            ],
          );
          assert.equal((await db.query.posts.findFirst({ with: { user: true } })).user.name, "Ada");
          assert.equal(await db.query.users.findFirst({ where: eq(users.id, 9) }), undefined);
          assert.equal(await db.$count(posts), 2);
        }),
        "live",
      ));
  },

  "Drizzle's transactions nest, and are taken back alone, in an atomic handler too": (open) =>
    hosted(open, kit.migrations, async ({ run }) => {
      for (const how of ["plain", "atomic"]) {
        await run(
          orm(async (db) => {
            const add = (to, name) => to.insert(users).values({ name });
            await db.delete(users);
            await add(db, "before");
            await db.transaction(async (tx) => {
              await add(tx, "outer");
              await assert.rejects(
                tx.transaction(async (inner) => {
                  await add(inner, "undone");
                  await new Promise((resolve) => setTimeout(resolve, 1));
                  assert.deepEqual(await names(inner), ["before", "outer", "undone"]);
                  inner.rollback();
                }),
                TransactionRollbackError,
              );
              await tx.transaction((inner) => add(inner, "inner"));
            });
            await assert.rejects(
              db.transaction(async (tx) => (await add(tx, "thrown"), add(tx, null))),
            );
            await assert.rejects(db.batch([add(db, "half"), add(db, null)]), /NOT NULL/);
            await db.batch([add(db, "batch")]);
          }),
          how,
        );
        assert.deepEqual(await run(orm(names)), ["before", "outer", "inner", "batch"]);
      }
    }),

  "an atomic handler runs again if a transaction has changed what it had read": (open) =>
    hosted(open, kit.migrations, async ({ run }) => {
      const [read, begun, asked] = [gate(), gate(), gate()];
      const counting = run(
        orm(async (db) => {
          const [{ id }] = await db.insert(users).values({ name: "own" }).returning();
          read.open();
          await begun;
          const posting = db.insert(posts).values({ author: id, name: "" }).returning().execute();
          asked.open();
          return (await posting)[0].author;
        }),
        "atomic",
      );
      await read;
      await run(
        orm((db) =>
          db.transaction(async (tx) => {
            await tx.insert(users).values({ name: "between" });
            begun.open();
            await asked;
          })
        ),
        "beside",
      );
      assert.deepEqual([await counting, await run(orm(names))], [2, ["between", "own"]]);
    }),

  "Drizzle's transactions in concurrent asks take turns": (open) =>
    hosted(open, kit.migrations, async ({ run }) => {
      const next = orm((db) =>
        db.transaction(async (tx) => {
          const name = `${await tx.$count(users)}`;
          await new Promise((resolve) => setTimeout(resolve, 1));
          await tx.insert(users).values({ name });
        })
      );
      await Promise.all(
        ["beside", "atomic", "beside", "plain", "beside"].map((how) => run(next, how)),
      );
      assert.deepEqual(await run(orm(names)), ["0", "1", "2", "3", "4"]);
    }),
};
