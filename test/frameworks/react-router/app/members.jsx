import { redirect } from 'react-router';

export function loader({ request }) {
  const name = /session=(\w+)/.exec(request.headers.get('cookie'))?.[1];
  return name ? { name } : redirect('/');
}

export default function Members({ loaderData }) {
  return <p>{`Hello ${loaderData.name}`}</p>;
}
