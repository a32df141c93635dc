module.exports = ({ env }) => ({ connection: { client: 'postgres', connection: env.json('POSTGRES') } });
