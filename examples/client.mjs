// A small client for `fastrse serve`: one process answers many requests, so start-up is paid once.
//
//   node examples/client.mjs [path to the fastrse command]

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

class Fastrse {
  #waiting = new Map();
  #nextId = 1;

  constructor(command = "fastrse") {
    this.process = spawn(command, ["serve"], { stdio: ["pipe", "pipe", "inherit"] });
    createInterface({ input: this.process.stdout }).on("line", (line) => {
      const reply = JSON.parse(line);
      const { resolve, reject } = this.#waiting.get(reply.id);
      this.#waiting.delete(reply.id);
      for (const warning of reply.warnings ?? []) console.error(`warning: ${warning}`);
      reply.ok ? resolve(reply.result) : reject(new Error(reply.error.message));
    });
    const failAll = (error) => this.#waiting.forEach(({ reject }) => reject(error));
    this.process.on("error", failAll);
    this.process.on("close", (code) => failAll(new Error(`fastrse serve ended with code ${code}`)));
  }

  request(command, settings) {
    const id = this.#nextId++;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, { resolve, reject });
      this.process.stdin.write(JSON.stringify({ id, command, ...settings }) + "\n");
    });
  }

  close() {
    this.process.stdin.end();
  }
}

const engine = new Fastrse(process.argv[2]);
const linear = (B) => ({ layers: [{ radius: 1, eps: "1 + B*(1 - r)" }], parameters: { B } });

// A bad request is an error for that request alone.
await engine
  .request("resonances", { sphere: linear(12), l: 0, pol: "TM", kmax: 20 })
  .catch((error) => console.log(`refused: ${error.message}`));

for (const B of [8, 10, 12]) {
  const result = await engine.request("resonances", { sphere: linear(B), l: 20, pol: "TM", kmax: 20, qmin: 10 });
  const { k_re, Q } = result.modes[0];
  console.log(`B = ${B}: k = ${k_re}, Q = ${Q.toPrecision(4)}, complete: ${result.complete}`);
}
engine.close();
