export async function readHeadline() {
  const response = await fetch(process.env.NEWSROOM);
  if (!response.ok) throw new Error(`The newsroom answered ${response.status}`);
  return response.text();
}

export const writeHeadline = (body) => fetch(process.env.NEWSROOM, { method: 'PUT', body });
