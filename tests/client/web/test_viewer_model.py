"""The page's own tests, under Node.js."""

import subprocess

from programs import PATIENCE_S, ROOT


def test_the_model_keeps_to_its_limits():
    source = ROOT / "client/web/test/model.test.js"
    bundle = ["node_modules/.bin/esbuild", source, "--bundle", "--platform=node", "--alias:three=three"]
    script = subprocess.run(bundle, cwd=ROOT / "build/client/web", stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["node"], input=script, timeout=PATIENCE_S, check=True)
