import { join } from "node:path";
import { isFile } from "../files/text_file.ts";
import { type ActorsFolder, type Link, openFolder } from "../project/actors_folder.ts";
import { frameworkIn } from "../project/framework.ts";
import type { Project } from "../project/project.ts";
import { DENO_UNDER_TSC, type RuntimeName, RUNTIMES } from "../templates/runtimes.ts";
import {
  exampleFile,
  mainFile,
  rulesFile,
  rulesTestFile,
  SERVER,
  settingsFile,
  tokenFile,
} from "../templates/server.ts";
import type { Command, Context, Step } from "./command.ts";
import { host, isHosted } from "./server_actors.ts";
import { entryOf, installStep, shellWord } from "./steps.ts";
import { testRunnerOf, testSteps } from "./test_runner.ts";

function runtimeOf({ packageManager: { name } }: Project): RuntimeName {
  return name === "deno" || name === "bun" ? name : "node";
}

/** The command that runs a file of the folder. Node and Deno want imports that end in `.ts`. */
function launcherOf(project: Project, folder: ActorsFolder, runtime: RuntimeName) {
  const asWritten = folder.compiler.extension === ".ts";
  if (runtime === "node" && !asWritten) {
    return { command: `${project.packageManager.exec} tsx`, tools: ["tsx"] };
  }
  const deno = `deno run -A${asWritten ? "" : " --sloppy-imports"}`;
  return { command: runtime === "deno" ? deno : runtime, tools: [] };
}

function connectStep(project: Project, folder: ActorsFolder): Step {
  const { file } = entryOf(project, folder, frameworkIn(project, folder));
  const actors = JSON.stringify(folder.linkFrom(join(project.root, file))(SERVER.actors));
  return {
    text: `Connect from a page whose origin is in ACTORS_ORIGINS (the path is from ${file}):`,
    code: `import { connect } from "@greenroom/actors/client";
import type { serverActors } from ${actors};

const remote = connect<typeof serverActors>("http://127.0.0.1:8787", { token: "<token>" });
await remote.ref("notebook", "first").ask("write", "Hello");`,
  };
}

function run({ project, plan, flags }: Context) {
  const folder = openFolder(project, flags.dir);
  const runtime = flags.runtime ?? runtimeOf(project);
  const underTsc = runtime === "deno" && isFile(join(project.root, "tsconfig.json"));
  const code = underTsc ? DENO_UNDER_TSC : RUNTIMES[runtime];
  const runner = flags.test ?? testRunnerOf(project, folder);
  const hosted = isHosted(plan, folder, "notebook", SERVER.example);
  const files = folder.render({
    [SERVER.main]: (link) => mainFile(link, code),
    [SERVER.settings]: () => settingsFile(code),
    [SERVER.rules]: rulesFile,
    ...(runner !== "none" && { [SERVER.test]: (link: Link) => rulesTestFile(link, runner) }),
    [SERVER.token]: tokenFile,
    [SERVER.example]: exampleFile,
  });
  plan.create(files, hosted);
  if (!hosted) host(plan, folder, "notebook", SERVER.example, "NotebookActor");

  const { command, tools } = launcherOf(project, folder, runtime);
  const launch = (file: string) => `${command} ${shellWord(plan.nameOf(folder.at(file)))}`;
  const { needs, types } = code;
  const steps = [
    ...["jose", ...needs].flatMap((name) => installStep(project, name)),
    ...[...types, ...tools].flatMap((name) => installStep(project, name, true)),
    ...testSteps(project, runner),
    {
      text: "Make a secret, and keep it and the files actors.db* out of version control:",
      code: "export ACTORS_SIGNING_KEY=$(openssl rand -hex 32)",
    },
    { text: "Get a token to try it with:", code: `${launch(SERVER.token)} u1 notebook first` },
    { text: "Start the server:", code: launch(SERVER.main) },
    connectStep(project, folder),
  ];
  // The test may need a package that the server does.
  return { steps: [...new Map(steps.map((step) => [step.text, step])).values()] };
}

export const addServer: Command = {
  name: "add server",
  summary: "Write a server whose rules deny by default, and their test",
  flags: ["runtime", "test", "dry-run", "force"],
  run,
};
