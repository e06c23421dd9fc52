import createClient from "openapi-fetch";
import type { paths } from "./api.js";

const gateway = createClient<paths>({
  baseUrl: process.env.API_URL ?? "http://127.0.0.1:8080",
  headers: { Authorization: `Bearer ${process.env.API_TOKEN}` },
});

const list = await gateway.GET("/ui/pages/orders.list/data", {
  params: { query: { status: "pending", sort: "total_amount", sort_dir: "desc", page_size: 3 } },
});
if (list.error) throw new Error(list.error.error.message);

for (const order of list.data.items)
  console.log(order.order_number, order.customer_name, order.total_amount.toFixed(2));

const saved = await gateway.POST("/ui/commands/orders.update", {
  body: {
    route_params: { id: list.data.items[0].id },
    input: { shipping_address: "1 Harbour Road", priority: "urgent" },
  },
});
console.log(saved.data?.message ?? saved.error?.error.details);
