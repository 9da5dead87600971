// Takes docs/images/board.png. Run it with the tests' Node 24, once `npm run board` has installed
// and built. Given a folder, it puts each view there instead: light and dark, wide and narrow.
import { join } from "node:path";
import process from "node:process";
import {
  askForApproval,
  enter,
  invite,
  openSample,
  press,
  sees,
  startBoard,
  type,
} from "../tests/board/stage.ts";
import { root } from "./project.mjs";

const WIDE = { width: 1280, height: 720 };
const NARROW = { width: 390, height: 780 };
const [folder] = process.argv.slice(2);

async function study(page, name) {
  if (!folder) return;
  for (const [size, viewport] of Object.entries({ narrow: NARROW, wide: WIDE })) {
    await page.setViewportSize(viewport);
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({
        path: join(folder, `${name}-${size}-${colorScheme}.png`),
        fullPage: true,
      });
    }
  }
}

const site = await startBoard();
try {
  const [owner, editor] = [await site.browse({ viewport: WIDE }), await site.browse()];
  await study(owner, "sign-in");
  await enter(owner, "Product");
  await openSample(owner);
  await editor.goto(await invite(owner, "editor"));
  await enter(editor, "Design");
  await type(editor, "Add a card to Doing", "Screenshots for the launch post");
  await askForApproval(editor, "New pricing page", "Every day");
  await study(editor, "card");
  await press(editor, "Close");
  await type(editor, "Message", "The pricing page is ready. Could you approve it?");
  await owner.getByLabel("Message", { exact: true }).fill("What is left before the launch?");
  await press(owner, "Ask the assistant");
  await owner.locator(".answer", { hasText: "Done: Sign in" }).waitFor();
  await editor.mouse.move(470, 275);
  await owner.locator(".cursor").waitFor();
  await owner.screenshot({
    path: join(folder ?? join(root, "docs/images"), "board.png"),
    animations: "disabled",
  });
  await study(owner, "board");
  await invite(owner, "viewer");
  await press(owner, "Members");
  await sees(owner, "Revoke");
  await study(owner, "members");
  await owner.goto(site.url);
  await sees(owner, "Spring launch");
  await study(owner, "home");
} finally {
  await site.close();
}
