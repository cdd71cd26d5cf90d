// Usage: node bundle.js OUT. Writes the viewer's files, with the packages that are installed in the working directory.
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { argv } from "node:process";

const BUNDLED = ["three", "@bufbuild/protobuf"];
const out = argv[2];
const source = (path) => join(import.meta.dirname, path);
const read = (path) => readFileSync(path, "utf8");

const { metafile } = createRequire(resolve("package.json"))("esbuild").buildSync({
  entryPoints: [source("src/main.ts")],
  outfile: join(out, "viewer.js"),
  // An alias is looked up from the working directory, whatever is installed beside the sources.
  alias: Object.fromEntries(BUNDLED.map((name) => [name, name])),
  tsconfigRaw: {},
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  metafile: true,
});

/** A package's licence file, or else the notices at the heads of its bundled files. */
function licenceOf(name) {
  const folder = `node_modules/${name}/`;
  if (existsSync(`${folder}LICENSE`)) return read(`${folder}LICENSE`);
  const files = Object.keys(metafile.inputs).filter((file) => file.startsWith(folder));
  const heads = files.map((file) => /^\/\/ Copyright.*\n(\/\/.*\n)*/.exec(read(file))?.[0] ?? "");
  return [...new Set(heads)].join("\n").replaceAll(/^\/\/ ?/gm, "");
}

const sections = [...BUNDLED.map((name) => `${name}\n\n${licenceOf(name)}`), read(source("licenses/Apache-2.0.txt"))];
writeFileSync(join(out, "licenses.txt"), sections.join(`\n${"-".repeat(80)}\n`));
cpSync(source("static"), out, { recursive: true });
