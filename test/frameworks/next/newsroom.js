export async function readHeadline() {
  const response = await fetch(process.env.NEWSROOM);
  if (!response.ok) throw new Error(`The newsroom answered ${response.status}`);
  return response.text();
}

export async function saveHeadline(headline) {
  await fetch(process.env.NEWSROOM, { method: 'PUT', body: headline });
}
