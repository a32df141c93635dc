// Strapi loads these files by name, so these routes come before `/articles/:id`.
module.exports = {
  routes: [
    { method: 'GET', path: '/articles/ticker', handler: 'ticker.show', config: { auth: false } },
    { method: 'GET', path: '/articles/mine', handler: 'desk.mine' },
    { method: 'POST', path: '/imports', handler: 'desk.importSlowly' },
    { method: 'GET', path: '/refused-hosts', handler: 'desk.refusedHosts', config: { auth: false } },
  ],
};
