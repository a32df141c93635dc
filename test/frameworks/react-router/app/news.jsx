import { Form, Link } from 'react-router';

export { action, loader } from './news.server.js';

export default function News({ loaderData }) {
  return (
    <>
      <h1 id="headline">{loaderData.headline}</h1>
      <Link to="/">Home</Link>
      <Form method="post">
        <input name="headline" />
        <button type="submit">Save</button>
      </Form>
    </>
  );
}
