exports.loadHeadline = async () => {
  const response = await fetch(process.env.NEWSROOM);
  if (!response.ok) throw new Error('The newsroom is down');
  return response.text();
};
