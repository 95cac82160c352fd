// Runs Ruff's linter and formatter on every Python file. With --fix it rewrites the formatting.
// Files named on the command line narrow it down.
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const { Workspace, PositionEncoding } = require("@astral-sh/ruff-wasm-nodejs");

const workspace = (select) =>
  new Workspace(
    { "line-length": 100, "target-version": "py314", lint: { select, ignore: ["ANN401"] } },
    PositionEncoding.Utf32,
  );
const rules = ["E", "F", "W", "B", "UP"];
const forTests = workspace(rules);
const forSource = workspace([...rules, "ANN"]);

const fix = process.argv.includes("--fix");
const named = process.argv.slice(2).filter((argument) => argument !== "--fix");
const listing = ["ls-files", "--cached", "--others", "--exclude-standard", "*.py"];
const files = named.length ? named : execFileSync("git", listing, { encoding: "utf8" }).split("\n").filter(fs.existsSync);

for (const file of files) {
  const ruff = /(^|\/)(tests|testdata)\//.test(file) ? forTests : forSource;
  let source = fs.readFileSync(file, "utf8");
  const formatted = ruff.format(source);
  if (formatted !== source && fix) {
    fs.writeFileSync(file, (source = formatted));
  } else if (formatted !== source) {
    console.log(`${file}: not formatted; run .ci/lint --fix`);
    process.exitCode = 1;
  }
  for (const { code, message, start_location: at } of ruff.check(source)) {
    console.log(`${file}:${at.row}:${at.column}: ${code} ${message}`);
    process.exitCode = 1;
  }
}
console.log(`${files.length} Python files checked`);
