export default defineEventHandler((event) => {
  const name = getCookie(event, 'session');
  if (!name) throw createError({ statusCode: 401 });
  return { name };
});
