import { readHeadline } from '../newsroom.js';

export async function getServerSideProps() {
  return { props: { headline: await readHeadline() } };
}

export default function Classic({ headline }) {
  return <h1>{headline}</h1>;
}
