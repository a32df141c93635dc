<script setup>
const { data, error } = await useFetch('/api/member');
if (error.value) await navigateTo('/');
</script>

<template><p>Hello {{ data?.name }}</p></template>
