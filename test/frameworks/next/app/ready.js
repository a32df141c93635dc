'use client';
import { useEffect } from 'react';

export default function Ready() {
  useEffect(() => document.body.setAttribute('data-ready', ''), []);
  return null;
}
