import { useEffect } from 'react';
import { Outlet, Scripts } from 'react-router';

export default function Root() {
  useEffect(() => document.body.setAttribute('data-ready', ''), []);
  return (
    <html lang="en">
      <head>
        <meta charSet="utf-8" />
      </head>
      <body>
        <Outlet />
        <Scripts />
      </body>
    </html>
  );
}
