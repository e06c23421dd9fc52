// The official TypeScript client. It makes the calls that it is given, and prints what comes back.
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";

const [url, token, calls] = process.argv.slice(2);
const client = new Client({ name: "test", version: "1" });
const requestInit = { headers: { authorization: `Bearer ${token}` } };
await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit }));
const { tools } = await client.listTools();
const results = [];
for (const [name, values] of JSON.parse(calls))
  results.push((await client.callTool({ name, arguments: values })).structuredContent);
await client.close();
console.log(JSON.stringify([tools.map((tool) => tool.name), results]));
