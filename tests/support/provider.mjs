// npm's oidc-provider, with PKCE enforced. Any login and password work.
// MODE=opaque: its defaults, with the claims at /userinfo only.
// MODE=jwt: JWT access tokens for a default resource.
// MODE=resource: JWT access tokens only for a client that sends `resource=`.
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";

const { PORT, MODE, TTL, REDIRECT } = process.env;
const audience = "https://gateway.example";
const key = await exportJWK((await generateKeyPair("RS256", { extractable: true })).privateKey);
const about = (id) => ({ email: `${id}@corp.example`, groups: ["Shop staff", "Cyclists"] });
const client = { redirect_uris: [REDIRECT], grant_types: ["authorization_code", "refresh_token"] };

const provider = new Provider(`http://127.0.0.1:${PORT}`, {
  jwks: { keys: [key] },
  clients: [
    { ...client, client_id: "shell", token_endpoint_auth_method: "none" },
    { ...client, client_id: "confidential", client_secret: "s3cr+t/=" },
  ],
  pkce: { required: () => true },
  rotateRefreshToken: true,
  claims: { openid: ["sub"], email: ["email"], profile: ["groups"] },
  findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, ...about(id) }) }),
  extraTokenClaims: (_, token) => about(token.accountId),
  ttl: { AccessToken: +TTL, IdToken: +TTL },
  features: {
    revocation: { enabled: true },
    resourceIndicators: {
      enabled: MODE !== "opaque",
      defaultResource: () => (MODE === "jwt" ? audience : undefined),
      useGrantedResource: () => MODE === "jwt",
      getResourceServerInfo: () => ({ scope: "profile", audience, accessTokenFormat: "jwt" }),
    },
  },
});
for (const name of ["grant.success", "grant.error", "grant.revoked", "end_session.success"])
  provider.on(name, (ctx) => console.log(`${name} ${ctx.oidc.params?.grant_type ?? ""}`.trim()));
// Its pages import a web font, and the browser is to stay on loopback.
provider.use(async (ctx, next) => {
  if (ctx.path === "/favicon.ico") return void (ctx.status = 204);
  await next();
  if (typeof ctx.body === "string") ctx.body = ctx.body.replace(/@import url\([^)]*\);/g, "");
});
provider.listen(+PORT, "127.0.0.1");
