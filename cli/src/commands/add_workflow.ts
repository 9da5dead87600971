import { parseName } from "../names.ts";
import { type Link, openFolder } from "../project/actors_folder.ts";
import { Refusal } from "../refusal.ts";
import { SERVER } from "../templates/server.ts";
import { workflowFile, workflowFiles, workflowTestFile } from "../templates/workflow.ts";
import type { Command, Context } from "./command.ts";
import { host, hostedAs, isHosted } from "./server_actors.ts";
import { shellWord } from "./steps.ts";
import { testRunnerOf, testSteps } from "./test_runner.ts";

async function run({ project, plan, questions, flags, argument }: Context) {
  const folder = openFolder(project, flags.dir);
  const check = (text: string) => parseName(text, "workflow");
  const typed = argument ?? (await questions.text("What is the workflow called?", "", check));
  if (!typed) {
    throw new Refusal("usage", "Name the workflow, as in `add workflow order`.");
  }

  const name = check(hostedAs(plan, folder, check(typed).kebab)?.type ?? typed);
  const paths = workflowFiles(name);
  const hosted = isHosted(plan, folder, name.kebab, paths.workflow);
  const runner = flags.test ?? testRunnerOf(project, folder);
  const files = folder.render({
    [paths.workflow]: () => workflowFile(name),
    ...(runner !== "none" &&
      { [paths.test]: (link: Link) => workflowTestFile(link, name, runner) }),
  });
  plan.create(files, hosted);
  if (!hosted) host(plan, folder, name.kebab, paths.workflow, `${name.pascal}Workflow`);

  const type = JSON.stringify(name.kebab);
  const dir = flags.dir ? ` --dir ${shellWord(plan.nameOf(folder.path))}` : "";
  const addServer = {
    text: "Add a server to run it:",
    code: `${project.packageManager.greenroom} add server${dir}`,
  };
  return {
    steps: [
      ...testSteps(project, runner),
      ...(plan.read(folder.at(SERVER.main)) === undefined ? [addServer] : []),
      {
        text: `Start a run from the server's code, in ${plan.nameOf(folder.at(SERVER.main))}:`,
        code: `void server.ref(${type}, "first").ask("start", { item: "fern" });`,
      },
      {
        text: `Clients cannot reach it until you list it in ${
          plan.nameOf(folder.at(SERVER.rules))
        }:`,
        code: `{ type: ${type}, action: "ask", names: ["approved"] },
{ type: ${type}, action: "subscribe", names: ["status", "stage"] },`,
      },
    ],
  };
}

export const addWorkflow: Command = {
  name: "add workflow",
  argument: "<name>",
  summary: "Write a workflow and its test, and add it to the server",
  flags: ["test", "dry-run", "force"],
  run,
};
