const entries = ["", "/testing", "/middleware"].map((entry) =>
  require(`@greenroom/actors${entry}`)
);
require("./counter.js").count(...entries).then(console.log);
