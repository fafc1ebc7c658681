// aedes on a loopback port. It denies the topics that hold any word of a file, read anew each time.
const fs = require("fs");
const [port, deniedPath] = process.argv.slice(2);
const isDenied = (topic) =>
  fs.readFileSync(deniedPath, "utf8").split(/\s+/).some((word) => word && topic.includes(word));
const isDoor = (client) => client && client.id.startsWith("echodock-");

const broker = require("aedes")({
  authorizePublish: (client, packet, done) =>
    done(isDoor(client) && isDenied(packet.topic) ? new Error("denied") : null),
  authorizeSubscribe: (client, subscription, done) =>
    done(null, isDoor(client) && isDenied(subscription.topic) ? null : subscription),
});
require("net").createServer({ noDelay: true }, broker.handle).listen(Number(port), "127.0.0.1");
