/** Signs an HS256 token that lasts `seconds`. */
export async function signToken(
  secret: string,
  claims: Record<string, unknown>,
  seconds: number,
): Promise<string> {
  const { SignJWT } = await import('jose/jwt/sign');
  const now = Math.floor(Date.now() / 1000);
  return new SignJWT(claims)
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .setIssuedAt(now)
    .setExpirationTime(now + seconds)
    .sign(Buffer.from(secret));
}
