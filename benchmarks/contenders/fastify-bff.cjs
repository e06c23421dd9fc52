// The orders page on Fastify, tuned: a token cache, an undici pool and a compiled serializer.
const { createPublicKey } = require("node:crypto");
const { createVerifier } = require("fast-jwt");
const Fastify = require("fastify");
const { Pool } = require("undici");

const { ORDERS_URL, GATEWAY_JWKS_URL, GATEWAY_OIDC_ISSUER, GATEWAY_OIDC_AUDIENCE } = process.env;

const text = { type: "string" };
const whole = { type: "integer" };
const object = (properties) => ({ type: "object", properties });
const order = object({
  id: text,
  order_number: text,
  customer_name: text,
  status: text,
  total_amount: { type: "number" },
  created_at: text,
  currency: text,
});
const schema = {
  querystring: object({ page: { ...whole, default: 1 }, page_size: { ...whole, default: 25 } }),
  response: {
    200: object({
      items: { type: "array", items: order },
      pagination: object({ page: whole, page_size: whole, total_items: whole, total_pages: whole }),
    }),
  },
};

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
  const app = Fastify({ logger: false });

  app.get("/ui/pages/d0.list/data", { schema }, async (request, reply) => {
    const { authorization = "" } = request.headers;
    let user;
    try {
      user = verify(authorization.slice("Bearer ".length));
    } catch {
      return reply.code(401).send();
    }
    if (!user.roles.includes("order_manager")) return reply.code(403).send();

    const { page, page_size } = request.query;
    const window = `limit=${page_size}&offset=${(page - 1) * page_size}`;
    const { body } = await pool.request({
      method: "GET",
      path: `/api/v1/orders?sort_by=createdAt&order=desc&${window}`,
      headers: { authorization, "x-tenant-id": user.tenant_id, "x-subject-id": user.sub },
    });
    const { data, meta } = await body.json();
    return {
      items: data.orders.map((row) => ({
        id: row.id,
        order_number: row.orderNumber,
        customer_name: row.customerName,
        status: row.status,
        total_amount: row.totalAmount,
        created_at: row.createdAt,
        currency: row.currency,
      })),
      pagination: {
        page,
        page_size,
        total_items: meta.total,
        total_pages: Math.ceil(meta.total / page_size),
      },
    };
  });
  await app.listen({ host: "127.0.0.1", port: Number(process.argv[2]) });
}

main();
