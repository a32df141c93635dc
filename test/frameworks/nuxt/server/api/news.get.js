export default defineEventHandler(async () => {
  const response = await fetch(process.env.NEWSROOM);
  if (!response.ok) throw createError({ statusCode: 502 });
  return { headline: await response.text() };
});
