export async function readHeadline() {
  const response = await fetch(process.env.NEWSROOM);
  if (!response.ok) throw new Error('The newsroom is down');
  return response.text();
}

export async function saveHeadline(body) {
  await fetch(process.env.NEWSROOM, { method: 'PUT', body });
}
