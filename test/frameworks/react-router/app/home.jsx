import { Form, Link } from 'react-router';

export { action, loader } from './news.server.js';

export default function Home({ loaderData }) {
  return (
    <>
      <Link to="/news">News</Link>
      <p id="teaser">{loaderData.headline}</p>
      <Form method="post">
        <button type="submit" name="headline" value="second">
          Replace
        </button>
      </Form>
    </>
  );
}
