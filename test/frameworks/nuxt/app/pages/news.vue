<script setup>
const { data, error, refresh } = await useFetch('/api/news');

async function save(event) {
  await $fetch('/api/news', { method: 'POST', body: Object.fromEntries(new FormData(event.target)) });
  await refresh();
}
</script>

<template>
  <main>
    <NuxtLink to="/">Home</NuxtLink>
    <h1 id="headline">{{ error ? 'unavailable' : data.headline }}</h1>
    <form @submit.prevent="save"><input name="headline"><button type="submit">Save</button></form>
  </main>
</template>
