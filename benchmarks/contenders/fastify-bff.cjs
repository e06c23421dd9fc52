// The orders page on Fastify, tuned: a token cache, an undici pool and a compiled serializer.
const { createPublicKey } = require("node:crypto");
const { createVerifier } = require("fast-jwt");
const Fastify = require("fastify");
const { Pool } = require("undici");

const { ORDERS_URL, GATEWAY_JWKS_URL, GATEWAY_OIDC_ISSUER, GATEWAY_OIDC_AUDIENCE } = process.env;
const { ONE_LINE } = process.env;

const text = { type: "string" };
const whole = { type: "integer" };
const object = (properties) => ({ type: "object", properties });
const columns = {
  id: text,
  order_number: text,
  customer_name: text,
  status: text,
  total_amount: { type: "number" },
  created_at: text,
  currency: text,
};
const SORTS = {
  order_number: "orderNumber",
  customer_name: "customerName",
  total_amount: "totalAmount",
  created_at: "createdAt",
};
const schemaWith = (row) => ({
  querystring: object({
    page: { ...whole, default: 1 },
    page_size: { ...whole, default: 25 },
    sort: { enum: Object.keys(SORTS), default: "created_at" },
    sort_dir: { enum: ["asc", "desc"], default: "desc" },
    status: text,
  }),
  response: {
    200: object({
      items: { type: "array", items: object(row) },
      pagination: object({ page: whole, page_size: whole, total_items: whole, total_pages: whole }),
    }),
  },
});

async function main() {
  const { keys } = await (await fetch(GATEWAY_JWKS_URL)).json();
  const verify = createVerifier({
    key: createPublicKey({ key: keys[0], format: "jwk" }).export({ type: "spki", format: "pem" }),
    algorithms: ["RS256"],
    allowedIss: GATEWAY_OIDC_ISSUER,
    allowedAud: GATEWAY_OIDC_AUDIENCE,
    cache: 10_000,
  });
  const pool = new Pool(ORDERS_URL, { connections: 128 });
  // Its own log has two lines for each request. ONE_LINE makes that one, as the gateway's has.
  const app = Fastify({ logger: true, disableRequestLogging: Boolean(ONE_LINE) });
  if (ONE_LINE)
    app.addHook("onResponse", (request, reply, done) => {
      const { method, url, user } = request;
      const facts = { status: reply.statusCode, duration_ms: reply.elapsedTime };
      request.log.info({ method, url, ...facts, tenant_id: user?.tenant_id, subject_id: user?.sub });
      done();
    });

  app.decorateRequest("user", null);
  app.addHook("onRequest", (request, reply, done) => {
    try {
      request.user = verify(request.headers.authorization.slice("Bearer ".length));
    } catch {
      return void reply.code(401).send();
    }
    if (request.user.roles.includes("order_manager")) done();
    else reply.code(403).send();
  });

  async function get(path, { user, headers: { authorization } }) {
    const headers = { authorization, "x-tenant-id": user.tenant_id, "x-subject-id": user.sub };
    return (await pool.request({ method: "GET", path, headers })).body.json();
  }

  async function listOrders(request) {
    const { page, page_size, sort, sort_dir, status } = request.query;
    const window = `limit=${page_size}&offset=${(page - 1) * page_size}`;
    const filter = status ? `&status=${encodeURIComponent(status)}` : "";
    const path = `/api/v1/orders?sort_by=${SORTS[sort]}&order=${sort_dir}&${window}${filter}`;
    const { data, meta } = await get(path, request);
    const total_pages = Math.ceil(meta.total / page_size);
    return [data.orders, { page, page_size, total_items: meta.total, total_pages }];
  }

  const renamed = (row) => ({
    id: row.id,
    order_number: row.orderNumber,
    customer_name: row.customerName,
    status: row.status,
    total_amount: row.totalAmount,
    created_at: row.createdAt,
    currency: row.currency,
  });

  app.get("/ui/pages/:page/data", { schema: schemaWith(columns) }, async (request) => {
    const [orders, pagination] = await listOrders(request);
    return { items: orders.map(renamed), pagination };
  });

  const joined = { schema: schemaWith({ ...columns, tier: text }) };
  app.get("/ui/pages/joined/data", joined, async (request) => {
    const [orders, pagination] = await listOrders(request);
    const ids = [...new Set(orders.map((row) => row.customerId))];
    const query = ids.map((id) => `ids=${encodeURIComponent(id)}`).join("&");
    const customers = await get(`/api/v1/customers?${query}&limit=${ids.length}`, request);
    const tiers = new Map(customers.map(({ id, tier }) => [id, tier]));
    const items = orders.map(renamed);
    orders.forEach((row, index) => (items[index].tier = tiers.get(row.customerId)));
    return { items, pagination };
  });

  await app.listen({ host: "127.0.0.1", port: Number(process.argv[2]) });
}

main();
