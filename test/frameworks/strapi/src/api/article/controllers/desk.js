const { refused } = require('../../../../offline');

module.exports = ({ strapi }) => ({
  mine: (ctx) => ({ reader: ctx.state.user?.username ?? 'token holder' }),

  /** Answers with what a visitor read between the write and its commit. */
  importSlowly(ctx) {
    const { documentId, title } = ctx.request.body;
    return strapi.db.transaction(async () => {
      await strapi
        .documents('api::article.article')
        .update({ documentId, data: { title }, status: 'published' });
      return (await fetch(`${process.env.ORIGIN}/api/articles/${documentId}`)).json();
    });
  },

  refusedHosts: () => ({ refused }),
});
