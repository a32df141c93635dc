import { index, route } from '@react-router/dev/routes';

export default [
  index('home.jsx'),
  route('news', 'news.jsx'),
  route('members', 'members.jsx'),
  route('streamed', 'streamed.jsx'),
];
