<script setup>
onNuxtReady(() => document.body.setAttribute('data-ready', ''));
</script>

<template><NuxtLink to="/news">News</NuxtLink></template>
