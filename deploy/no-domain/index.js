// The Serverless Devs component that s.yaml uses in place of fc3-domain when API_DOMAIN is not set.
module.exports = class NoDomain {
  deploy() {}
  plan() {}
  info() {}
  remove() {}
};
