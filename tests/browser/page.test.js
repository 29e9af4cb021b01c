// Clicks through the page of `weir explain` in Chromium. $WEIR and $CHROMIUM override the programs.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));
const weir = process.env.WEIR ?? join(root, "target/release/weir");
const executablePath = process.env.CHROMIUM ?? process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
const scratch = mkdtempSync(join(tmpdir(), "weir-"));

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/** Opens the page for a program, and fails if it logs an error, opens a dialog or loads anything. */
async function withPage(args, check) {
  const file = join(scratch, "page.html");
  execFileSync(weir, ["explain", ...args, "-o", file], { cwd: root, stdio: "ignore" });
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 } });
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.isNavigationRequest() || faults.push(request.url()));
  await page.goto(pathToFileURL(file).href);
  await check(page);
  await page.close();
  assert.deepEqual(faults, []);
}

test("the summary and every pass", () =>
  withPage(["examples/matrix.weir", "12"], async (page) => {
    assert.match(await page.textContent("#summary"), /The runs agree.*Instructions executed/s);
    assert.ok((await page.locator(".saving").count()) > 3);
    await page.click("#tab-1");
    await page.selectOption("#fn", "main");
    const passes = [];
    for (const entry of await page.locator("#timeline button").all()) {
      await entry.click();
      passes.push(await page.textContent("#pass"));
      assert.ok((await page.locator("#code .line").count()) > 10);
    }
    for (const pass of ["input", "ssa", "inline", "licm", "vectorize", "Cranelift IR", "assembly"]) assert.ok(passes.includes(pass), pass);
    await page.click("#timeline button:has-text('licm')");
    assert.match(await page.textContent(".remarks"), /hoisted/);
    assert.ok((await page.locator("#code .removed").count()) > 0);
    await page.selectOption("#side", "after");
    assert.equal(await page.locator("#code .removed").count(), 0);
  }));

test("source lines and instructions select each other at every stage", () =>
  withPage(["examples/sieve.weir", "100"], async (page) => {
    await page.click("#tab-1");
    await page.click("#source .line:has-text('composite[multiple] = true')");
    for (const entry of await page.locator("#timeline button").all()) {
      await entry.click();
      assert.ok((await page.locator("#code .selected").count()) > 0, await page.textContent("#pass"));
    }
    await page.click("#stage-0");
    await page.click("#code .line:has-text('count = count + 1')");
    assert.match(await page.textContent("#source .selected"), /count \+= 1/);
  }));

test("overlays", () =>
  withPage(["examples/irreducible.weir", "27"], async (page) => {
    await page.click("#tab-1");
    for (const [overlay, text] of [["execution counts", /×70/], ["dominators", /↑entry/], ["loops", /depth 1/], ["arc classes", /back/]]) {
      await page.selectOption("#overlay", overlay);
      assert.match(await page.textContent("#drawing"), text);
    }
  }));

test("the stepper, the keys, and a link back to the same view", () =>
  withPage(["examples/textbook/liveness.tac"], async (page) => {
    const table = () => page.textContent("#table");
    await page.keyboard.press("3");
    const start = await table();
    await page.click("#forward");
    assert.match(await page.textContent("#caption"), /Pass 1, block B4/);
    assert.match(await page.textContent("#table .changed"), /\{s\}\+s/);
    await page.keyboard.press("ArrowLeft");
    assert.equal(await table(), start);
    for (const [algorithm, end] of [["Live variables", /fixed point/], ["T1/T2 reduction", /is reducible/], ["Derived sequence", /is reducible/], ["Value numbering", /That is all/], ["SSA: renaming", /That is all/]]) {
      await page.selectOption("#algorithm", algorithm);
      while (await page.isEnabled("#forward")) await page.click("#forward");
      assert.match(await page.textContent("#caption"), end);
    }
    assert.ok(await page.$eval("#table", (pane) => pane.scrollWidth <= pane.clientWidth));
    assert.equal(await page.evaluate('difference("{a, b}", "{b, c}")'), "+c, −a");
    await page.click("h1");
    for (const key of ["ArrowLeft", "j", "t", "t"]) await page.keyboard.press(key);
    const view = await page.innerHTML("main");
    await page.reload();
    assert.equal(await page.innerHTML("main"), view);
    assert.equal(await page.getAttribute("html", "data-theme"), "dark");
    await page.goto(`${page.url().split("#")[0]}#tab=9&stage=-4&step=x&fn=77`);
    assert.ok(await page.isVisible("#caption"));
  }));

test("any two stages stand side by side, and a diff marks words", () =>
  withPage(["examples/sieve.weir", "100"], async (page) => {
    await page.click("#tab-1");
    await page.click("#timeline button:has-text('rotate')");
    const [changed, all] = [await page.locator("#code .removed").count(), await page.locator("#code .line").count()];
    assert.ok(changed > 0 && changed < all / 2, `${changed} of ${all}`);
    assert.ok((await page.locator("#code mark").count()) > 0);
    await page.selectOption("#side", "side by side");
    await page.selectOption("#against", "0. input");
    assert.deepEqual(await page.locator("#code h4").allTextContents(), ["input", "rotate"]);
  }));

test("a bare graph fits its pane, and collapses under T1 and T2", () =>
  withPage(["examples/textbook/dominators.dot"], async (page) => {
    const overflow = (pane) => Math.max(pane.scrollWidth - pane.clientWidth, pane.scrollHeight - pane.clientHeight);
    assert.ok((await page.$eval("#drawing", overflow)) <= 1);
    await page.selectOption("#algorithm", "T1/T2 reduction");
    assert.equal(await page.locator("#drawing .node").count(), 9);
    while (await page.isEnabled("#forward")) await page.click("#forward");
    assert.equal(await page.locator("#drawing .node").count(), 1);
  }));

test("no view is wider than a phone", () =>
  withPage(["examples/textbook/squares.tac"], async (page) => {
    await page.setViewportSize({ width: 390, height: 800 });
    for (const key of ["1", "2", "3"]) {
      await page.keyboard.press(key);
      assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), key);
    }
  }));

test("hostile names stay text, even in a program that traps", () => {
  const name = "</script><img src=x onerror=alert(1)>";
  const file = join(scratch, "hostile.tac");
  writeFileSync(file, `fn main() {\n\`${name}\`:\n\`${name}\` = 0\nprint("${name}")\nx = 1 / \`${name}\`\n}\n`);
  return withPage([file], async (page) => {
    assert.match(await page.textContent("#summary"), /division by zero/);
    for (const key of ["2", "o", "o", "3", "ArrowRight"]) {
      await page.keyboard.press(key);
      assert.ok((await page.textContent("#view")).includes(name));
      assert.equal(await page.locator("img").count(), 0);
    }
  });
});
